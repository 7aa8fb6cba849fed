"""Which columns a term looks at for missing values. One in any other column costs the row."""

from lridge.formula.tree import Call, Column, Constant, Name, Node, Python, children, columns_in, has_local, walk

MISSING_VALUE_FUNCTIONS = ("is.na", ".fillna", "np.nan_to_num")
MISSING_VALUE_METHODS = ("isna", "isnull", "notna", "notnull", "isnan", "fillna", "nan_to_num")


def handles_missing(node: Node) -> bool:
    """Whether this node tests, fills or skips the missing values of its arguments."""
    match node:
        case Call(function, _, named):
            return function in MISSING_VALUE_FUNCTIONS or named.get("na_rm") == Constant(True)
        case Python("call", (Name(text) | Python("attribute", (_, Constant(str(text)))), *_)):
            return text.rpartition(".")[2] in MISSING_VALUE_METHODS
    return False


def _branches_on_missing(node: Node) -> bool:
    is_choice = isinstance(node, Call) and node.function in ("ifelse", "np.where")
    return is_choice and any(map(handles_missing, walk(children(node)[0])))


def exempt_columns(tree: Node) -> list[str]:
    handlers = []
    for node in walk(tree):
        if handles_missing(node):
            handlers.append(tree if has_local(node) else node)  # a lambda's variable could be any column
        elif _branches_on_missing(node):
            handlers.extend(children(node)[1:])  # its branches fill them, as in ifelse(is.na(m), z, m)
    return columns_in(*handlers)


def columns_past_tests(node: Node) -> list[str]:
    """The columns that stand somewhere outside the nodes that handle missing values."""
    if isinstance(node, Column):
        return [node.name]
    return [] if handles_missing(node) else [name for child in children(node) for name in columns_past_tests(child)]
