"""The stages of a computation, and their inputs. stages.py gives their order."""
