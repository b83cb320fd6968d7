"""What a job leaves: tables, a summary with its score and verdict, and the folder that takes them whole."""
