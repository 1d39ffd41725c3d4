"""The client for asyncio. Whatever could wait or take long runs off the event loop."""
import asyncio
import functools
from collections.abc import Awaitable, Callable, Coroutine, Generator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar

from numpy.typing import ArrayLike
from reckon._client import Client
from reckon._errors import Overdue
from reckon._images import Image
from reckon._results import Estimate, PredictedPose
from reckon._session import Session

P = ParamSpec("P")
T = TypeVar("T")
Owner = TypeVar("Owner", "AsyncClient", "AsyncSession")


class Opening(Generic[Owner]):
    """For `await`, or for `async with`, which also closes what it opened."""

    def __init__(self, start: Callable[[], Owner]) -> None:
        self._start: Callable[[], Owner] = start

    def __await__(self) -> Generator[Any, None, Owner]:
        return asyncio.to_thread(self._start).__await__()

    async def __aenter__(self) -> Owner:
        self._opened: Owner = await self
        return self._opened

    async def __aexit__(self, *raised: Any) -> None:
        await self._opened.__aexit__(*raised)


def off_loop(method: Callable[Concatenate[Any, P], T]
             ) -> Callable[Concatenate[Any, P], Coroutine[Any, Any, T]]:
    """The blocking class's method, with its arguments and its description, as a coroutine."""
    @functools.wraps(method)
    async def run(self: Any, /, *args: P.args, **kwargs: P.kwargs) -> T:
        result: T = await asyncio.get_running_loop().run_in_executor(
            self._executor, functools.partial(method, self._blocking, *args, **kwargs))
        return result
    return run


class AsyncSession:
    """A Session whose methods are coroutines. They take effect in the order in which they start,
    so frames that are tracked by several tasks are in flight together."""

    def __init__(self, session: Session) -> None:
        self._blocking = session
        self._executor = ThreadPoolExecutor(1, "reckon-session")

    @property
    def id(self) -> str:
        return self._blocking.id

    @property
    def needs_key_frame(self) -> bool:
        return self._blocking.needs_key_frame

    async def track(self, timestamp_ns: int, *images: Image | None, depth: Image | None = None,
                    timeout_s: float | None = None) -> Estimate:
        return await self._track(
            lambda: self._blocking.submit(timestamp_ns, *images, depth=depth), timeout_s)

    async def track_features(self, timestamp_ns: int, *cameras: tuple[ArrayLike, ArrayLike],
                             timeout_s: float | None = None) -> Estimate:
        return await self._track(
            lambda: self._blocking.submit_features(timestamp_ns, *cameras), timeout_s)

    async def track_flow(self, timestamp_ns: int, flow: ArrayLike | None, *,
                         timeout_s: float | None = None) -> Estimate:
        return await self._track(lambda: self._blocking.submit_flow(timestamp_ns, flow), timeout_s)

    def take_predictions(self) -> list[PredictedPose]:
        return self._blocking.take_predictions()

    add_imu = off_loop(Session.add_imu)
    add_wheels = off_loop(Session.add_wheels)
    get_map = off_loop(Session.get_map)
    save_map = off_loop(Session.save_map)
    reset = off_loop(Session.reset)
    detach = off_loop(Session.detach)
    close = off_loop(Session.close)

    async def __aenter__(self) -> "AsyncSession":
        return self

    async def __aexit__(self, raised: type[BaseException] | None, *_: object) -> None:
        # After an exception it does not queue behind frames that wait for the server.
        await asyncio.get_running_loop().run_in_executor(
            None if raised else self._executor, self._blocking.__exit__, raised)

    async def _track(self, submit: Callable[[], Future[Estimate]],
                     timeout_s: float | None) -> Estimate:
        async def estimate_of(submitted: Awaitable[Future[Estimate]]) -> Estimate:
            return await asyncio.wrap_future(await submitted)

        # Before the first await, so that the frame keeps its place.
        submitted = asyncio.get_running_loop().run_in_executor(self._executor, submit)
        try:
            return await asyncio.wait_for(estimate_of(submitted), timeout_s)
        except asyncio.TimeoutError:
            raise Overdue("the reply did not come in time") from None


class AsyncClient:
    """A Client whose methods are coroutines: `async with AsyncClient.connect(address) as client`.
    `connect`, `local`, `open` and `resume` take the arguments of Client and of its methods."""

    def __init__(self, client: Client) -> None:
        self._blocking = client
        # The event loop's own.
        self._executor = None

    @staticmethod
    def connect(*args: Any, **kwargs: Any) -> "Opening[AsyncClient]":
        return Opening(lambda: AsyncClient(Client(*args, **kwargs)))

    @staticmethod
    def local(*flags: str) -> "Opening[AsyncClient]":
        return Opening(lambda: AsyncClient(Client.local(*flags)))

    def open(self, *args: Any, **kwargs: Any) -> Opening[AsyncSession]:
        return Opening(lambda: AsyncSession(self._blocking.open(*args, **kwargs)))

    def resume(self, *args: Any, **kwargs: Any) -> Opening[AsyncSession]:
        return Opening(lambda: AsyncSession(self._blocking.resume(*args, **kwargs)))

    solve = off_loop(Client.solve)
    solve_absolute = off_loop(Client.solve_absolute)
    get_session = off_loop(Client.get_session)
    list_sessions = off_loop(Client.list_sessions)
    delete_session = off_loop(Client.delete_session)
    get_map = off_loop(Client.get_map)
    localise = off_loop(Client.localise)
    list_maps = off_loop(Client.list_maps)
    export_map = off_loop(Client.export_map)
    import_map = off_loop(Client.import_map)
    delete_map = off_loop(Client.delete_map)
    close = off_loop(Client.close)

    async def __aenter__(self) -> "AsyncClient":
        return self

    async def __aexit__(self, *_: object) -> None:
        await asyncio.to_thread(self._blocking.close)
