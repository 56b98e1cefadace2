"""Which requests are admitted. Other programs and other sites can reach a loopback port too."""

import secrets
from dataclasses import dataclass, field

from flask import Response, abort, request

from iranlife.schemas.messages import said

LOOPBACK = "127.0.0.1"
_POLICY = "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
# The atlas and the charts carry their own scripts, styles and typeface, and need nothing from anywhere.
SELF_CONTAINED = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; font-src data:; "
    "img-src data: blob:; frame-ancestors 'none'"
)
_FROM_ELSEWHERE = said("This request did not come from a page of the workbench, and was refused.")


def _matches(given: str | None, secret: str) -> bool:
    return secrets.compare_digest((given or "").encode(), secret.encode())


@dataclass(frozen=True)
class Guard:
    """The address gives the `key` once, and a cookie carries it on. Each form must send the `token` back."""

    port: int
    key: str = field(default_factory=lambda: secrets.token_urlsafe(24))
    token: str = field(default_factory=lambda: secrets.token_urlsafe(24))

    @property
    def address(self) -> str:
        return f"http://{LOOPBACK}:{self.port}/?key={self.key}"

    @property
    def _cookie(self) -> str:
        # A browser shares its cookies among ports.
        return f"iranlife-{self.port}"

    def admit(self) -> None:
        host = request.headers.get("Host")
        if host not in (f"{LOOPBACK}:{self.port}", f"localhost:{self.port}"):
            abort(403, _FROM_ELSEWHERE)
        if not _matches(request.args.get("key"), self.key):
            if not _matches(request.cookies.get(self._cookie), self.key):
                abort(403, said("Open the workbench by the whole address that it printed when it started."))
            if request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site"):
                abort(403, _FROM_ELSEWHERE)
        if request.method in ("GET", "HEAD"):
            return
        if request.headers.get("Origin") not in (None, f"http://{host}"):
            abort(403, _FROM_ELSEWHERE)
        if not _matches(request.form.get("token"), self.token):
            abort(403, _FROM_ELSEWHERE)

    def protect(self, response: Response) -> Response:
        if _matches(request.args.get("key"), self.key):
            response.set_cookie(self._cookie, self.key, httponly=True, samesite="Strict")
        response.headers.setdefault("Content-Security-Policy", _POLICY)
        # A page may show uploaded records, which must not stay in the browser's cache.
        response.headers.setdefault("Cache-Control", "no-store")
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Referrer-Policy"] = "same-origin"
        response.headers["Cross-Origin-Resource-Policy"] = "same-origin"
        return response
