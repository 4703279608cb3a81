"""What every form gets without asking: it acts once, notices a changed record, keeps its text."""
