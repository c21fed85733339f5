"""The factored nonlinear program of a plan, as a structure: variables, factors, subgraphs and their causes.

No number is computed here.
"""
