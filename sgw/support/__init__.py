"""What every layer needs: errors, notes, progress, threads and storage."""
