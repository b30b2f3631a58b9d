package dev.ballast.spring;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.springframework.aot.hint.RuntimeHints;
import org.springframework.aot.hint.predicate.RuntimeHintsPredicates;
import org.springframework.util.ClassUtils;

class BallastHintsTest {
    private final RuntimeHints hints = new RuntimeHints();

    @ParameterizedTest
    @EnumSource
    void eachPrivateFieldExistsAndHasAHint(PrivateField field) throws ReflectiveOperationException {
        new BallastHints().registerHints(hints, getClass().getClassLoader());

        assertThat(RuntimeHintsPredicates.reflection()
                        .onFieldAccess(Class.forName(field.className).getDeclaredField(field.fieldName)))
                .accepts(hints);
    }

    /** Goes by the source, so that a new reflective read in the chain cannot be forgotten here. */
    @Test
    void eachClassThatTheChainLooksUpByNameHasAHint() throws IOException {
        new BallastHints().registerHints(hints, getClass().getClassLoader());
        Pattern lookUp = Pattern.compile("(?:Library\\.has|Class\\.forName|field)\\(\\s*\"([\\w.$]+)\"");
        List<String> names = new ArrayList<>();
        try (Stream<Path> files = Files.walk(Path.of("../interceptors-grpc/src/main/java"))) {
            for (Path file : files.filter(Files::isRegularFile).toList()) {
                lookUp.matcher(Files.readString(file)).results().forEach(found -> names.add(found.group(1)));
            }
        }

        assertThat(names)
                .filteredOn(name -> ClassUtils.isPresent(name, null))
                .hasSizeGreaterThan(5)
                .allSatisfy(name -> assertThat(
                                RuntimeHintsPredicates.reflection().onType(ClassUtils.resolveClassName(name, null)))
                        .as(name)
                        .accepts(hints));
    }
}
