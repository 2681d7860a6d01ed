"""The robust flexible job shop of Juvin, Houssin and Lopez (2023)."""
