import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { attribute, child, childrenOf, el, rawTextOf, textOf } from '../../../shared/xml/element.ts';
import { NOT_XML, parseXml, XML_LIMITS } from '../../../shared/xml/parse.ts';
import { canonicalise, writeXml } from '../../../shared/xml/write.ts';

describe('reading XML', () => {
  it('keeps values as text, and decodes references once', () => {
    const root = parseXml(
      '<a b="007" c="x\r\n\ty&#10;&#x9;"> 007 &#233;&#xD;&amp;lt;<![CDATA[&amp;<]]>\r\n</a>',
    );
    expect([attribute(root, 'b'), attribute(root, 'c'), rawTextOf(root)]).toEqual([
      '007',
      'x  y\n\t',
      ' 007 é\r&lt;&amp;<\n',
    ]);
  });

  it('matches by namespace, whatever the prefix', () => {
    const root = parseXml(
      '<x xmlns="urn:procura:1" xmlns:p="urn:procura:1"><p:a>1</p:a><b xmlns="">2</b><b>3</b></x>',
    );
    expect([textOf(root, 'pc:a'), textOf(root, 'pc:b'), childrenOf(root)[1].namespace]).toEqual([
      '1',
      '3',
      '',
    ]);
  });

  it('joins the text around a comment, and refuses a doubled child', () => {
    expect(textOf(parseXml('<a>carla<!-- -->.impostor</a>'))).toBe('carla.impostor');
    expect(() => child(parseXml('<a xmlns="urn:procura:1"><b/><b/></a>'), 'pc:b')).toThrow('more than one');
  });

  it.each([
    ['a byte-order mark', Buffer.from('\ufeff<a>ação</a>')],
    ['UTF-16', Buffer.from('\ufeff<?xml version="1.0" encoding="UTF-16"?><a>ação</a>', 'utf16le')],
    ['big-endian UTF-16 with no mark', Buffer.from('<?xml version="1.0"?><a>ação</a>', 'utf16le').swap16()],
    [
      'ISO-8859-1',
      Buffer.from("<?xml version='1.0' encoding='ISO-8859-1'?>\n<!-- x -->\n<a>ação</a>\n", 'latin1'),
    ],
  ])('reads %s', (_, bytes) => {
    expect(textOf(parseXml(bytes))).toBe('ação');
  });

  it.each([
    ...[
      '',
      'text',
      '<a>',
      '<a><b></a>',
      '<a><b></a></b>',
      '<a/><b/>',
      '<a/>text',
      'text<a/>',
      '<a b="1" b="2"/>',
      '<a b=1/>',
      '<a b/>',
      '<a b="<"/>',
    ],
    ...[
      '<a>&nope;</a>',
      '<a>&</a>',
      '<a b="&"/>',
      '<a>&#0;</a>',
      '<a>&#xD800;</a>',
      '<a>&#x110000;</a>',
      '<a>\x01</a>',
      '<a>]]></a>',
      '<p:a/>',
      '<a p:b="1"/>',
    ],
    ...[
      '<a xmlns:p="u" xmlns:q="u" p:b="1" q:b="2"/>',
      '<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>',
      '<a><?pi x?></a>',
      '<a><!-- -- --></a>',
    ],
  ])('refuses %j', (text) => {
    expect(() => parseXml(text)).toThrow(expect.objectContaining({ code: 'bad-xml' }));
  });

  it('refuses an unmarked code page, and what is past its limits', () => {
    expect(() => parseXml(Buffer.from('<a>ação</a>', 'latin1'))).toThrow('Save it as UTF-8');
    const attributes = Array.from({ length: 200 }, (_, index) => `a${index}=""`).join(' ');
    for (const text of [
      '<a>'.repeat(100) + '</a>'.repeat(100),
      '<a>'.repeat(200_000) + '</a>'.repeat(200_000),
      `<a ${attributes}/>`,
      `<a>${'x'.repeat(XML_LIMITS.bytes)}</a>`,
    ]) {
      expect(() => parseXml(text)).toThrow(expect.objectContaining({ code: 'too-large' }));
    }
  });
});

describe('writing XML', () => {
  it('keeps any text as text', () => {
    const pieces = fc.constantFrom(
      '<',
      '>',
      '&',
      '"',
      "'",
      '\r',
      '\n',
      '\t',
      ' ',
      ']]>',
      '<!--',
      '&amp;',
      '<!DOCTYPE',
      '$&',
      '=',
      '\u0085',
      '\u2028',
      '\u00a0',
      'é',
      '😀',
      '007',
    );
    const texts = fc
      .oneof(
        fc.array(pieces).map((parts) => parts.join('')),
        fc.string({ unit: 'binary' }),
      )
      .filter((text) => !NOT_XML.test(text));
    fc.assert(
      fc.property(texts, (text) => {
        const root = parseXml(Buffer.from(writeXml(el('pc:a', { b: text }, text))));
        expect([attribute(root, 'b'), rawTextOf(root)]).toEqual([text, text]);
      }),
    );
  });

  it('refuses what XML cannot carry, in text or as a name', () => {
    expect(() => writeXml(el('pc:a', {}, '\0'))).toThrow('control character');
    expect(() => writeXml(el('pc:a><b'))).toThrow('cannot be an XML name');
  });

  it('canonicalises a part with only the namespaces that it uses or is told to keep', () => {
    const [part] = childrenOf(
      parseXml(
        '<r xmlns="urn:d" xmlns:a="urn:z" xmlns:b="urn:y" xmlns:c="urn:c"><a:e z="1" a:k="2" b:k="3"><f/></a:e></r>',
      ),
    );
    expect(canonicalise(part)).toBe(
      '<a:e xmlns:a="urn:z" xmlns:b="urn:y" z="1" b:k="3" a:k="2"><f xmlns="urn:d"></f></a:e>',
    );
    expect(canonicalise(part, ['c', ''])).toBe(
      '<a:e xmlns="urn:d" xmlns:a="urn:z" xmlns:b="urn:y" xmlns:c="urn:c" z="1" b:k="3" a:k="2"><f></f></a:e>',
    );
  });
});
