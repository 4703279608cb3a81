"""Sites whose library is on another host."""
