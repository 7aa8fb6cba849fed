import html
import re

import pytest

from lridge.report.page import render_report


class Report:
    """A page as its reader meets it: words by section, and tables by caption."""

    def __init__(self, source):
        self.source = source
        self.sections = {
            plain(heading): plain(body) for heading, body in re.findall(r"<h2>(.*?)</h2>(.*?)</section>", source, re.S)
        }
        self.text = " ".join(self.sections.values())
        self.title = plain(re.search("<h1>(.*?)</h1>", source)[1])

    def table(self, caption):
        (found,) = (
            t for t in re.findall("<table>.*?</table>", self.source, re.S) if caption in t.split("</caption>")[0]
        )
        rows = re.findall("<tr.*?</tr>", found, re.S)
        return [list(map(plain, re.findall("<t[dh][ >].*?</t[dh]>", row, re.S))) for row in rows]

    def row(self, caption, name):
        return next(row for row in self.table(caption) if row[0] == name)


def plain(markup):
    return " ".join(html.unescape(re.sub("<[^>]*>", "", markup)).split())


@pytest.fixture(scope="session")
def read():
    """Make a report. Drawing is most of the work, so unless asked it is left out, and the bootstrap is short."""

    def make(fit, title=None, *, in_full=False, **options):
        with pytest.MonkeyPatch.context() as patch:
            if not in_full:
                patch.setattr("lridge.report.pictures.as_svg", lambda *_: b"")
                patch.setattr("lridge.report.analyses.STABILITY_WORK", 0)
                patch.setattr("lridge.report.analyses.VALIDATION_WORK", 0)
            return Report(render_report(fit._estimate, title, **options))

    return make
