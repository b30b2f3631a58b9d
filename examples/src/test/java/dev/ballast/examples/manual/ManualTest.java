package dev.ballast.examples.manual;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

class ManualTest {
    private static final Path ROOT = Path.of("..");
    private static final Set<String> EXAMPLE_MODULES =
            Set.of("examples", "interceptors-redis", "interceptors-spring-boot-starter");

    /** These may quote any module. A page for users shows only what an example compiles against the public API. */
    private static final Set<String> MAINTAINERS_PAGES =
            Set.of("CONTRIBUTING.md", "architecture.md", "guarantees.md", "performance.md");

    static List<Path> pages() throws IOException {
        return Stream.concat(children(ROOT).stream(), children(ROOT.resolve("docs")).stream())
                .filter(file -> name(file).endsWith(".md"))
                .toList();
    }

    @ParameterizedTest
    @MethodSource("pages")
    void everyJavaBlockIsAnExcerptOfCompiledSource(Path page) throws IOException {
        List<String> sources = new ArrayList<>();
        for (Path module : children(ROOT)) {
            if (MAINTAINERS_PAGES.contains(name(page)) || EXAMPLE_MODULES.contains(name(module))) {
                sources.addAll(sourcesOf(module));
            }
        }

        for (Path project : children(ROOT.resolve(".ci/outside-project/spring"))) {
            sources.addAll(sourcesOf(project));
        }
        assertThat(new Page(page).javaBlocksMissingFrom(sources))
                .as("Java blocks of %s that no source file holds", page)
                .isEmpty();
    }

    @ParameterizedTest
    @MethodSource("pages")
    void everyRelativeLinkLeadsSomewhere(Path page) throws IOException {
        assertThat(new Page(page).deadLinks()).as("dead links of %s", page).isEmpty();
    }

    @Test
    void aBlockThatChangesOrSkipsALineIsFound(@TempDir Path folder) throws IOException {
        Page page = new Page(Files.writeString(folder.resolve("page.md"), """
                ```java
                import a.B;

                one();
                two();
                ```
                - In a list:
                  ```java
                  one();
                  three();
                  ```
                ```java
                two(2);
                ```
                ```sh
                not java
                ```
                """));

        assertThat(page.javaBlocksMissingFrom(List.of("{\n  one();\n\n  two();\n  three();\n}")))
                .containsExactly("one();\nthree();\n", "two(2);\n");
    }

    @Test
    void aMissingFileImageOrHeadingIsFound(@TempDir Path folder) throws IOException {
        Page page = new Page(Files.writeString(folder.resolve("page.md"), """
                ## The `wrap` method, again
                [a](page.md) [b](#the-wrap-method-again) [c](https://example.com/x)
                [d](gone.md) [e](page.md#gone) ![f](gone.svg)
                """));

        assertThat(page.deadLinks()).containsExactly("gone.md", "page.md#gone", "gone.svg");
    }

    private static List<String> sourcesOf(Path module) throws IOException {
        List<String> sources = new ArrayList<>();
        for (Path folder : List.of(module.resolve("src/main/java"), module.resolve("src/test/java"))) {
            if (Files.isDirectory(folder)) {
                try (Stream<Path> files = Files.walk(folder)) {
                    for (Path file :
                            files.filter(it -> name(it).endsWith(".java")).toList()) {
                        sources.add(Files.readString(file));
                    }
                }
            }
        }
        return sources;
    }

    private static List<Path> children(Path folder) throws IOException {
        try (Stream<Path> children = Files.list(folder)) {
            return children.sorted().toList();
        }
    }

    private static String name(Path path) {
        return path.getFileName().toString();
    }
}
