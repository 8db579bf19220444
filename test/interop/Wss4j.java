import java.io.FileInputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyFactory;
import java.security.KeyStore;
import java.security.cert.Certificate;
import java.security.cert.CertificateFactory;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.ArrayList;
import java.util.List;
import javax.xml.parsers.DocumentBuilderFactory;
import javax.xml.transform.TransformerFactory;
import javax.xml.transform.dom.DOMSource;
import javax.xml.transform.stream.StreamResult;
import org.apache.ws.security.*;
import org.apache.ws.security.components.crypto.Merlin;
import org.apache.ws.security.message.*;
import org.w3c.dom.Document;

/** Reads a SOAP envelope from standard input. `sign CERT KEY` secures it; `verify CERT` prints what was proved. */
public class Wss4j {
  static final String ADDRESSING = "http://www.w3.org/2005/08/addressing";

  public static void main(String[] args) throws Exception {
    DocumentBuilderFactory parsers = DocumentBuilderFactory.newInstance();
    parsers.setNamespaceAware(true);
    Document envelope = parsers.newDocumentBuilder().parse(System.in);
    Certificate certificate = CertificateFactory.getInstance("X.509").generateCertificate(new FileInputStream(args[1]));
    KeyStore keys = KeyStore.getInstance("JKS");
    keys.load(null, null);
    Merlin crypto = new Merlin();
    crypto.setKeyStore(keys);
    WSSConfig.init();

    if (args[0].equals("verify")) {
      keys.setCertificateEntry("caller", certificate);
      verify(envelope, crypto);
    } else {
      var key = KeyFactory.getInstance("RSA").generatePrivate(new PKCS8EncodedKeySpec(Files.readAllBytes(Path.of(args[2]))));
      keys.setKeyEntry("caller", key, "test".toCharArray(), new Certificate[] {certificate});
      sign(envelope, crypto);
    }
  }

  static void sign(Document envelope, Merlin crypto) throws Exception {
    WSSecHeader header = new WSSecHeader();
    header.insertSecurityHeader(envelope);
    new WSSecTimestamp().build(envelope, header);
    List<WSEncryptionPart> parts = new ArrayList<>();
    parts.add(new WSEncryptionPart("Body", envelope.getDocumentElement().getNamespaceURI(), ""));
    parts.add(new WSEncryptionPart("Timestamp", WSConstants.WSU_NS, ""));
    for (String name : List.of("Action", "To", "MessageID")) parts.add(new WSEncryptionPart(name, ADDRESSING, ""));

    WSSecSignature signature = new WSSecSignature();
    signature.setUserInfo("caller", "test");
    signature.setKeyIdentifierType(WSConstants.BST_DIRECT_REFERENCE);
    signature.setSignatureAlgorithm("http://www.w3.org/2001/04/xmldsig-more#rsa-sha256");
    signature.setDigestAlgo("http://www.w3.org/2001/04/xmlenc#sha256");
    signature.setParts(parts);
    signature.build(envelope, crypto, header);
    TransformerFactory.newInstance().newTransformer().transform(new DOMSource(envelope), new StreamResult(System.out));
  }

  static void verify(Document envelope, Merlin crypto) throws Exception {
    for (WSSecurityEngineResult result : new WSSecurityEngine().processSecurityHeader(envelope, null, null, crypto)) {
      int action = (Integer) result.get(WSSecurityEngineResult.TAG_ACTION);
      if (action == WSConstants.TS) System.out.println("fresh");
      if (action != WSConstants.SIGN) continue;
      for (Object part : (List<?>) result.get(WSSecurityEngineResult.TAG_DATA_REF_URIS))
        System.out.println(((WSDataRef) part).getName().getLocalPart());
    }
  }
}
