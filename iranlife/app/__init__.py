"""The workbench in a browser. Like the commands, it only calls the Python interface.

server.py starts it, and guard.py admits requests. pages/ has a module for each screen. Long work is a job
(jobs.py), which calls a function of work.py in another process (worker.py), so that it can be stopped.
"""
