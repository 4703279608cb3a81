"""Opens an alert for whatever needs attention, and sends it by e-mail and webhook."""
