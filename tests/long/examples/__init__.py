"""Per release, what the examples in its pages must do. The pages never change, so neither do these modules.

A module's `PAGES` maps each page that has code to a function of that page's path and a deployment.
"""
