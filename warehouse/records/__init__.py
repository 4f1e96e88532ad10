"""What is on record: attempts, runs, changes to the inputs, and what each row came from."""
