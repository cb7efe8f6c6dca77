"""Finds out why a secured Kafka refused the connection. kafka-python reports every such case as a timeout."""

import asyncio
import ssl
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from aiokafka import errors
from aiokafka.conn import create_conn

SECURITY_OPTIONS = ("security_protocol", "ssl_context", "sasl_mechanism", "sasl_plain_username", "sasl_plain_password")


def refusal(options: dict[str, Any]) -> str | None:
    """Why the first bootstrap server refuses a client with these options, or None."""
    with ThreadPoolExecutor(1) as pool:  # the caller's thread may have an event loop of its own
        return pool.submit(asyncio.run, _connect(options)).result()


async def _connect(options: dict[str, Any]) -> str | None:
    host, _, port = options["bootstrap_servers"][0].rpartition(":")
    security = {key: options[key] for key in SECURITY_OPTIONS if key in options}
    try:
        (await create_conn(host.strip("[]"), int(port), request_timeout_ms=3000, **security)).close()
    except ssl.SSLCertVerificationError as error:
        return f"has a certificate that we do not trust ({error.verify_message}); see kafka.ca_file"
    except errors.UnsupportedSaslMechanismError:
        return f"does not offer {options['sasl_mechanism']}; see kafka.sasl_mechanism"
    except errors.SaslAuthenticationFailed:
        return f"refused the password of user {options['sasl_plain_username']!r}"
    except errors.IllegalSaslStateError:
        return "does not use SASL; see kafka.security_protocol"
    except (errors.KafkaError, OSError):
        pass
    return None
