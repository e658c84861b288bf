"""Results and studies as folders of files, and back."""
