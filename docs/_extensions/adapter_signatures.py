"""Gives each adapter the signature of its own ``__init__``, which the stand-in for its framework's class hides."""

from sphinx.util.inspect import signature, stringify_signature


def own_signature(app, what, name, thing, options, shown, returned):
    if what != "class" or not name.startswith("mate.integrations."):
        return None
    return stringify_signature(signature(thing.__init__, bound_method=True), show_annotation=False), None


def setup(app):
    app.connect("autodoc-process-signature", own_signature)
    return {"parallel_read_safe": True}
