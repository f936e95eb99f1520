"""What formats share: tables, units, and lines and models from what files hold."""
