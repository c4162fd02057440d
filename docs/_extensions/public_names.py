"""Lets a docstring in any module link to a name of `mate`, without the prefix."""


def resolve(app, env, node, text):
    if node.get("refdomain") != "py":
        return None
    name = f"mate.{node['reftarget']}"
    return env.get_domain("py").resolve_xref(env, node["refdoc"], app.builder, node["reftype"], name, node, text)


def setup(app):
    app.connect("missing-reference", resolve)
    return {"parallel_read_safe": True}
