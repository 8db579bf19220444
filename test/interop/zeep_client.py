"""Asks a GCT for read access with zeep, and prints the token's S-expressions in base64.

Arguments: the WSDL's address, a port, an RSA key, its X.509 certificate, and the resource.
"""
import sys
from datetime import datetime, timezone

import xmlsec
import zeep
from lxml import etree
from zeep.wsse import utils

wsdl, port, key_file, certificate_file, resource = sys.argv[1:]


class SignEveryHeader:
    """zeep's own signer leaves the addressing headers out, and the WSDL's policy demands them."""

    def apply(self, envelope, headers):
        security = utils.get_security_header(envelope)
        timestamp = utils.WSU.Timestamp(utils.WSU.Created(datetime.now(timezone.utc).isoformat()))
        signature = xmlsec.template.create(envelope, xmlsec.Transform.EXCL_C14N, xmlsec.Transform.RSA_SHA256)
        xmlsec.template.add_x509_data(xmlsec.template.ensure_key_info(signature))
        security.extend([timestamp, signature])

        context = xmlsec.SignatureContext()
        key = xmlsec.Key.from_file(key_file, xmlsec.KeyFormat.PEM)
        key.load_cert_from_file(certificate_file, xmlsec.KeyFormat.PEM)
        context.key = key
        header, body = envelope
        for part in [body, timestamp, *(item for item in header if item is not security)]:
            uri = "#" + utils.ensure_id(part)
            context.register_id(part, "Id", zeep.ns.WSU)
            reference = xmlsec.template.add_reference(signature, xmlsec.Transform.SHA256, uri=uri)
            xmlsec.template.add_transform(reference, xmlsec.Transform.EXCL_C14N)
        context.sign(signature)
        return envelope, headers

    def verify(self, envelope):
        return envelope


transport = zeep.Transport()
transport.session.trust_env = False
service = zeep.Client(wsdl, wsse=SignEveryHeader(), transport=transport).bind("Procura", port)
try:
    [response] = service.Issue(
        TokenType="urn:procura:token:spki-chain",
        RequestType="http://docs.oasis-open.org/ws-sx/ws-trust/200512/Issue",
        AppliesTo={"EndpointReference": {"Address": resource}},
        Claims={"Dialect": "urn:procura:1", "Wish": {"Seconds": "3600", "Action": ["read"], "Reason": "zeep"}},
    )._value_1
except zeep.exceptions.Fault as fault:
    sys.exit(f"Fault: {fault.message}")
[token] = [part for part in response._value_1 if etree.iselement(part) and part.tag.endswith("RequestedSecurityToken")]
for value in token.iter("{*}SPKISexp"):
    print(value.text)
