"""The lowest eigenpairs of K x = λ M x, and their derivatives.

Everything works on the inverse problem, which stays accurate for stiff models and needs no factor of M.
"""
