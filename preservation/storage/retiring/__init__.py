"""Taking cartridges out of use: repacking, releasing and erasing."""
