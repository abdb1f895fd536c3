"""The linear and the nonlinear sea across a flume, beach or shelf of any profile."""
