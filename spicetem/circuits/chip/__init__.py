"""The micropower encoders as whole chips, with real passives and their own references.

They share their amplifiers and their steering with `micropower`, whose passives are ideal.
"""
