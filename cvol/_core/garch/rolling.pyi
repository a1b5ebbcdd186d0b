from cvol._core.garch.following import Follower
from cvol._core.garch.warm_search import WarmSearch
from cvol._util.arguments import Floats

def roll(search: WarmSearch, follower: Follower) -> tuple[Floats, Floats]: ...
