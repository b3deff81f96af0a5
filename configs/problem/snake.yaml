# @package _global_
# A look-alike: the matrices of the paper are not public.
problem:
  _target_: hcurl_emin.problems.conductors.snake
# With a random b, rounding allows little less.
rtol: 1.0e-6
