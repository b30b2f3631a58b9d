package dev.ballast.armeria.scenario;

import static org.junit.jupiter.api.Assumptions.assumeFalse;

import dev.ballast.grpc.scenario.harness.Side;
import java.lang.reflect.Method;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.junit.jupiter.api.extension.InvocationInterceptor;
import org.junit.jupiter.api.extension.ReflectiveInvocationContext;

/**
 * Skips the scenarios that put the chain on the {@code grpcJava} side, which grpc-java's own runs cover, and the
 * {@code exempt} ones: by name, or by name and arguments as in {@code name[UNARY, true]}, each with its reason.
 */
record Selection(Side grpcJava, Map<String, String> exempt) implements InvocationInterceptor {
    @Override
    public void interceptTestMethod(
            Invocation<Void> invocation, ReflectiveInvocationContext<Method> test, ExtensionContext context)
            throws Throwable {
        String name = test.getExecutable().getName();
        List<Object> arguments = test.getArguments();
        assumeFalse(arguments.contains(grpcJava), "The chain would not be on Armeria");
        for (String key : List.of(name, name + arguments)) {
            assumeFalse(exempt.containsKey(key), exempt.get(key));
        }
        invocation.proceed();
    }

    @Override
    public void interceptTestTemplateMethod(
            Invocation<Void> invocation, ReflectiveInvocationContext<Method> test, ExtensionContext context)
            throws Throwable {
        interceptTestMethod(invocation, test, context);
    }
}
