"""XML as a tree of elements, for the workbooks that are written in it."""

from xml.etree.ElementTree import Element, TreeBuilder
from xml.sax import ContentHandler
from xml.sax.xmlreader import AttributesImpl

from defusedxml.expatreader import create_parser


def parse_xml(text: str | bytes) -> Element:
    """The root element of an XML text, in which tags and attributes have lost their prefixes."""
    builder = TreeBuilder()

    class Handler(ContentHandler):
        def startElement(self, name: str, attrs: AttributesImpl) -> None:
            attributes = {_without_prefix(key): value for key, value in attrs.items()}
            builder.start(_without_prefix(name), attributes)

        def endElement(self, name: str) -> None:
            builder.end(_without_prefix(name))

        def characters(self, content: str) -> None:
            builder.data(content)

    parser = create_parser(forbid_dtd=False, forbid_entities=True, forbid_external=True)
    parser.setContentHandler(Handler())
    parser.feed(text)
    parser.close()
    return builder.close()


def _without_prefix(name: str) -> str:
    return name.rpartition(":")[2]
