# @package _global_
mesh: quad
