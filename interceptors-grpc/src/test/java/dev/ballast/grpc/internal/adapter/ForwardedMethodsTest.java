package dev.ballast.grpc.internal.adapter;

import static org.assertj.core.api.Assertions.assertThat;

import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Fails when grpc-java gains a method that an adapter would silently drop, or pass on without thought. */
class ForwardedMethodsTest {
    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            io.grpc.ServerCall          | server.ServerAttempt   | getAuthority getSecurityLevel
            io.grpc.ServerCall$Listener | server.TransportListener | ''
            io.grpc.ClientCall          | client.InterceptedCall | ''
            io.grpc.ClientCall$Listener | client.ClientAttempt   | ''
            io.grpc.ManagedChannel      | client.DrainingChannel | ''
            """)
    void anAdapterOverridesEveryMethodButThoseThatItOnlyForwards(Class<?> grpc, String adapter, String forwarded)
            throws ClassNotFoundException {
        assertThat(String.join(" ", notOverridden(grpc, Class.forName(getClass().getPackageName() + "." + adapter))))
                .isEqualTo(forwarded);
    }

    /** So that {@link TransparencyScenarios} compares them all. */
    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            io.grpc.ServerCall          | getAttributes getAuthority getMethodDescriptor getSecurityLevel isCancelled isReady
            io.grpc.ServerCall$Listener | ''
            io.grpc.ClientCall          | getAttributes isReady
            io.grpc.ClientCall$Listener | ''
            """)
    void theWitnessSeesEveryMethodButTheGetters(Class<?> grpc, String getters) {
        Class<?> witness = Stream.of(Witness.class.getNestMembers())
                .filter(grpc::isAssignableFrom)
                .findFirst()
                .orElseThrow();

        assertThat(String.join(" ", notOverridden(grpc, witness))).isEqualTo(getters);
    }

    private static List<String> notOverridden(Class<?> grpc, Class<?> own) {
        return Stream.of(grpc.getMethods())
                .filter(method ->
                        method.getDeclaringClass() != Object.class && !Modifier.isStatic(method.getModifiers()))
                .filter(method -> Stream.of(own.getDeclaredMethods())
                        .noneMatch(it -> it.getName().equals(method.getName())
                                && Arrays.equals(it.getParameterTypes(), method.getParameterTypes())))
                .map(Method::getName)
                .sorted()
                .toList();
    }
}
