"""The files of the Open Source Risk Engine, as an ordinary job."""
