# @package _global_
mesh: tri
