"""Kernels as C99, made from their Python source, so that there is one implementation.

A kernel is a plain function in a typed subset of Python. It runs in the interpreter too, where it can be debugged.

- Arguments and results are annotated: `float`, `int`, `bool`, `Word`, a `Struct`, a `Table` of these, or a named
  tuple of structs and tables (a *view*). A local variable has the type of its first value.
- A struct, a table and a view are references, as in Python. Nothing is allocated.
- Statements: assignment, `if`, `while`, `for` over a `range`, a table or its `enumerate`, `break`, `continue`
  and `return`.
- Calls: other kernels, `abs`, `min`, `max`, `len`, `int`, `float`, and the functions of `math` in `expressions.MATH`.
- A global is a number, or a tuple of floats.
"""
