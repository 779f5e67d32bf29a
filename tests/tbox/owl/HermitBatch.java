import java.io.*;
import java.nio.charset.StandardCharsets;
import org.semanticweb.HermiT.Configuration;
import org.semanticweb.HermiT.Reasoner;
import org.semanticweb.owlapi.apibinding.OWLManager;
import org.semanticweb.owlapi.io.StringDocumentSource;
import org.semanticweb.owlapi.model.*;

/** Each input line is an ontology and claims, with tabs between. See hermit.py. */
public class HermitBatch {
    public static void main(String[] arguments) throws Exception {
        BufferedReader input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
        for (String line; (line = input.readLine()) != null; ) {
            System.out.println(judge(line.split("\t")));
        }
    }

    static OWLOntology parse(String text) throws Exception {
        OWLOntologyManager manager = OWLManager.createOWLOntologyManager();
        OWLOntology ontology = manager.createOntology();
        new org.coode.owlapi.functionalparser.OWLFunctionalSyntaxOWLParser()
            .parse(new StringDocumentSource(text), ontology);
        return ontology;
    }

    /** HermiT's own instance check can be wrong after merges with nominals. Its satisfiability test is not. */
    static boolean entails(Reasoner reasoner, OWLAxiom claim) {
        if (claim instanceof OWLClassAssertionAxiom) {
            return reasoner.isEntailed(((OWLClassAssertionAxiom) claim).asOWLSubClassOfAxiom());
        }
        return reasoner.isEntailed(claim);
    }

    static String judge(String[] documents) throws Exception {
        OWLOntology premise = parse(documents[0]);
        Configuration configuration = new Configuration();
        configuration.individualTaskTimeout = 5000;
        StringBuilder verdicts = new StringBuilder("1");
        try {
            Reasoner reasoner = new Reasoner(configuration, premise);
            if (!reasoner.isConsistent()) return "0";
            for (int index = 1; index < documents.length; index++) {
                OWLAxiom claim = parse(documents[index]).getLogicalAxioms().iterator().next();
                verdicts.append(entails(reasoner, claim) ? '1' : '0');
            }
        } catch (RuntimeException failure) {
            return "? " + failure.getClass().getSimpleName();
        }
        return verdicts.toString();
    }
}
