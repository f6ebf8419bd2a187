"""From labelled recordings to a model whose stated accuracy is true.

`run` leads from `cohorts` through a trainer (`cascade`, or one built on `two_class`)
to `accuracy` and `outputs`.
"""
