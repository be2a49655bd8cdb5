"""Railway timetables by constraint programming."""
