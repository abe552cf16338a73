import pytest
import schemathesis
from hypothesis import HealthCheck, settings
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import response_schema_conformance, status_code_conformance

from odm_assets.dashboard.server import dashboard_server
from odm_assets.home import Home
from tests.dashboard.town import HTML, LAST, OPERATORS, SITES


@pytest.fixture(scope="module")
def served_schema(town):
    with dashboard_server(Home(town), "127.0.0.1", 0) as url:
        yield schemathesis.openapi.from_url(f"{url}/api/v1/openapi.json")


schema = schemathesis.pytest.from_fixture("served_schema")


@schema.parametrize()
@settings(max_examples=8, suppress_health_check=list(HealthCheck))
def test_schemathesis_finds_no_server_error(case):
    """Each case goes as generated, and again with names that exist, which gets it past the 404."""
    checks = [not_a_server_error, response_schema_conformance, status_code_conformance]
    case.call_and_validate(checks=checks)
    operator = OPERATORS[len(str(case.query)) % len(OPERATORS)]
    known = {"operator": operator, "place": SITES[0] if operator == "masts" else HTML, "zoning": ""}
    case.query = {**(case.query or {}), **known, **({"date": str(LAST)} if len(str(case.query)) % 3 else {})}
    case.call_and_validate(checks=checks)
