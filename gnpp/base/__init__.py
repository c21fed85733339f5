"""What every layer uses: errors, files, deadlines and progress, compiled-code caches, and the solution with its file.

Nothing here knows of planning.
"""
