package dev.ballast.grpc.scenario.harness;

import java.util.HashSet;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.platform.engine.FilterResult;
import org.junit.platform.engine.TestDescriptor;
import org.junit.platform.engine.support.descriptor.ClassSource;
import org.junit.platform.engine.support.descriptor.MethodSource;
import org.junit.platform.launcher.PostDiscoveryFilter;

/** Applies {@link Without} while tests are discovered. JUnit finds it as a service. */
public final class Selection implements PostDiscoveryFilter {
    static Set<String> leftOutOf(Class<?> suite) {
        return Stream.<Class<?>>iterate(suite, Objects::nonNull, Class::getSuperclass)
                .flatMap(type -> Stream.of(type.getDeclaredAnnotationsByType(Without.class)))
                .flatMap(without -> Stream.of(without.value()))
                .collect(Collectors.toSet());
    }

    @Override
    public FilterResult apply(TestDescriptor test) {
        if (!(test.getSource().orElse(null) instanceof MethodSource method)) {
            return FilterResult.included("It is no test method");
        }
        Set<String> leftOut = new HashSet<>();
        for (TestDescriptor ancestor : test.getAncestors()) {
            if (ancestor.getSource().orElse(null) instanceof ClassSource suite) {
                leftOut.addAll(leftOutOf(suite.getJavaClass()));
            }
        }
        return FilterResult.includedIf(!leftOut.contains(method.getMethodName())
                && test.getTags().stream().noneMatch(tag -> leftOut.contains(tag.getName())));
    }
}
