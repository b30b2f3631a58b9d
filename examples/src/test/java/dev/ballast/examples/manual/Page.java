package dev.ballast.examples.manual;

import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;
import org.commonmark.node.FencedCodeBlock;
import org.commonmark.node.Heading;
import org.commonmark.node.Image;
import org.commonmark.node.Link;
import org.commonmark.node.Node;
import org.commonmark.parser.Parser;
import org.commonmark.renderer.text.TextContentRenderer;

/** A Markdown page, and what is wrong with it. */
final class Page {
    private final Path file;
    private final List<Node> nodes = new ArrayList<>();

    Page(Path file) throws IOException {
        this.file = file;
        collect(Parser.builder().build().parse(Files.readString(file)));
    }

    /** The Java blocks that are not consecutive lines of any source. Indentation, blanks and imports do not count. */
    List<String> javaBlocksMissingFrom(List<String> sources) {
        List<List<String>> sourceLines = sources.stream().map(Page::codeLines).toList();
        return all(FencedCodeBlock.class)
                .filter(block -> block.getInfo().matches("(?i)java(\\s.*)?"))
                .map(FencedCodeBlock::getLiteral)
                .filter(block ->
                        sourceLines.stream().allMatch(lines -> Collections.indexOfSubList(lines, codeLines(block)) < 0))
                .toList();
    }

    /** The relative links and images whose file, or whose heading in that file, does not exist. */
    List<String> deadLinks() throws IOException {
        List<String> dead = new ArrayList<>();
        for (String link : Stream.concat(
                        all(Link.class).map(Link::getDestination),
                        all(Image.class).map(Image::getDestination))
                .toList()) {
            URI target = URI.create(link);
            if (!target.isAbsolute() && !reaches(target)) {
                dead.add(link);
            }
        }
        return dead;
    }

    private boolean reaches(URI target) throws IOException {
        Path linked = target.getPath().isEmpty() ? file : file.resolveSibling(target.getPath());
        if (target.getFragment() == null || !linked.toString().endsWith(".md")) {
            return Files.exists(linked);
        }
        return Files.exists(linked) && new Page(linked).anchors().contains(target.getFragment());
    }

    /** As GitHub derives them from headings. */
    private List<String> anchors() {
        return all(Heading.class)
                .map(heading -> TextContentRenderer.builder().build().render(heading))
                .map(text -> text.strip().toLowerCase(Locale.ROOT))
                .map(text -> text.replaceAll("[^\\p{L}\\p{N}_ -]", "").replace(' ', '-'))
                .toList();
    }

    private static List<String> codeLines(String code) {
        return code.lines()
                .map(String::strip)
                .filter(line -> !line.isEmpty() && !line.startsWith("import "))
                .toList();
    }

    private <T> Stream<T> all(Class<T> type) {
        return nodes.stream().filter(type::isInstance).map(type::cast);
    }

    private void collect(Node node) {
        nodes.add(node);
        for (Node child = node.getFirstChild(); child != null; child = child.getNext()) {
            collect(child);
        }
    }
}
