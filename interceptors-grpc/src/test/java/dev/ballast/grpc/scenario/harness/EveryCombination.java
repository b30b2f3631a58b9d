package dev.ballast.grpc.scenario.harness;

import com.google.common.collect.Lists;
import java.lang.annotation.ElementType;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.ArgumentsProvider;
import org.junit.jupiter.params.provider.ArgumentsSource;
import org.junit.jupiter.params.support.ParameterDeclarations;

/** Runs a test once for each combination of its parameters, which are enums or booleans. */
@Target(ElementType.METHOD)
@Retention(RetentionPolicy.RUNTIME)
@ParameterizedTest(name = "{arguments}")
@ArgumentsSource(EveryCombination.Product.class)
public @interface EveryCombination {
    /** Leaves out the combinations that hold an enum constant with one of these names. */
    String[] except() default {};

    /** The cartesian product of the parameters' values. */
    final class Product implements ArgumentsProvider {
        @Override
        public Stream<Arguments> provideArguments(ParameterDeclarations parameters, ExtensionContext context) {
            Set<String> except = new HashSet<>(List.of(context.getRequiredTestMethod()
                    .getAnnotation(EveryCombination.class)
                    .except()));
            context.getEnclosingTestClasses().forEach(suite -> except.addAll(Selection.leftOutOf(suite)));
            List<List<Object>> axes = parameters.getAll().stream()
                    .map(parameter -> valuesOf(parameter.getParameterType())
                            .filter(value -> !except.contains(value.toString()))
                            .toList())
                    .toList();
            return Lists.cartesianProduct(axes).stream().map(row -> Arguments.of(row.toArray()));
        }

        private static Stream<Object> valuesOf(Class<?> type) {
            return type == boolean.class ? Stream.of(false, true) : Arrays.stream(type.getEnumConstants());
        }
    }
}
