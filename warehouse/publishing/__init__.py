"""Snapshots: publishing, verifying, rolling back, recovering and backing up."""
