"""What every layer uses: errors, quantities, files and progress."""
