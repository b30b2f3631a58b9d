package dev.ballast.grpc;

import com.google.protobuf.Descriptors;
import dev.ballast.core.BulkheadOptions;
import dev.ballast.core.CircuitBreakerOptions;
import dev.ballast.core.ErrorHandlerOptions;
import dev.ballast.core.FaultOptions;
import dev.ballast.core.HedgeOptions;
import dev.ballast.core.RetryOptions;
import dev.ballast.core.TimeoutOptions;
import dev.ballast.core.internal.option.Require;
import dev.ballast.core.internal.pattern.PatternCheck;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.core.internal.stage.breaker.CircuitBreakerPolicy;
import dev.ballast.core.internal.stage.bulkhead.BulkheadPolicy;
import dev.ballast.core.internal.stage.errors.ErrorHandlerPolicy;
import dev.ballast.core.internal.stage.fault.FaultPolicy;
import dev.ballast.core.internal.stage.hedge.HedgePolicy;
import dev.ballast.core.internal.stage.timeout.TimeoutPolicy;
import dev.ballast.core.internal.state.StateRegistry;
import dev.ballast.core.internal.time.Environment;
import dev.ballast.grpc.call.CallInterceptor;
import dev.ballast.grpc.internal.chain.DefaultChainPolicy;
import dev.ballast.grpc.internal.chain.FrameworkHooks;
import dev.ballast.grpc.internal.chain.ReloadablePolicy;
import dev.ballast.grpc.internal.descriptor.DescriptorSet;
import dev.ballast.grpc.internal.descriptor.DynamicService;
import dev.ballast.grpc.internal.library.MinimumVersions;
import dev.ballast.grpc.internal.proxy.ProxyService;
import dev.ballast.grpc.internal.stage.cache.CachePolicy;
import dev.ballast.grpc.internal.stage.custom.CustomPolicy;
import dev.ballast.grpc.internal.stage.fallback.FallbackPolicy;
import dev.ballast.grpc.internal.stage.logger.LoggerPolicy;
import dev.ballast.grpc.internal.stage.ratelimit.RateLimitPolicy;
import dev.ballast.grpc.internal.stage.retry.RetryInfos;
import dev.ballast.grpc.internal.stage.serializer.SerializerPolicy;
import dev.ballast.grpc.internal.stage.validation.ValidationPolicy;
import dev.ballast.grpc.options.CacheOptions;
import dev.ballast.grpc.options.DefaultChainOptions;
import dev.ballast.grpc.options.FallbackOptions;
import dev.ballast.grpc.options.LoggerOptions;
import dev.ballast.grpc.options.ProxyOptions;
import dev.ballast.grpc.options.RateLimitOptions;
import dev.ballast.grpc.options.SerializerOptions;
import dev.ballast.grpc.options.ValidationOptions;
import io.grpc.BindableService;
import io.grpc.Channel;
import io.grpc.ClientInterceptor;
import io.grpc.MethodDescriptor;
import io.grpc.ServerInterceptor;
import io.grpc.ServerServiceDefinition;
import io.grpc.ServiceDescriptor;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.Stream;

/**
 * Creates Ballast's interceptors. An invalid option or pattern fails here, with an {@link IllegalArgumentException}
 * that gives its name, its value and what is allowed. Nothing needs closing.
 */
public final class Interceptors {
    private Interceptors() {}

    /**
     * {@return the default chain with the default options: errorHandler, timeout, bulkhead, circuitBreaker, retry,
     * fallback, validation and serializer}
     */
    public static RpcInterceptor createDefaultInterceptors() {
        return createDefaultInterceptors(options -> {});
    }

    /**
     * {@return the default chain: errorHandler, timeout, bulkhead, circuitBreaker, retry, fallback, validation and
     * serializer}
     *
     * @param options changes the default options
     */
    public static RpcInterceptor createDefaultInterceptors(Consumer<? super DefaultChainOptions.Builder> options) {
        return of(new DefaultChainPolicy(
                configure(DefaultChainOptions.builder(), options).build()));
    }

    /**
     * {@return the adaptive chain, which needs no tuning} It is the default chain, except that a server has a bulkhead
     * with an adaptive concurrency limit and no breaker or retry. A client has an adaptive breaker and retry and no
     * bulkhead.
     */
    public static RpcInterceptor createAdaptiveInterceptors() {
        return createAdaptiveInterceptors(options -> {});
    }

    /**
     * {@return the adaptive chain, as {@link #createAdaptiveInterceptors()}}
     *
     * @param options changes the default options
     */
    public static RpcInterceptor createAdaptiveInterceptors(Consumer<? super DefaultChainOptions.Builder> options) {
        return createDefaultInterceptors(chain -> configure(chain.adaptive(true), options));
    }

    /**
     * {@return the default chain with options that can change at run time}
     *
     * @param options changes the default options; {@code adaptive(true)} gives the adaptive chain
     */
    public static ReloadableInterceptor createReloadableInterceptors(
            Consumer<? super DefaultChainOptions.Builder> options) {
        return new ReloadableChain(new ReloadablePolicy(
                configure(DefaultChainOptions.builder(), options).build(), Environment.current(), FrameworkHooks.NONE));
    }

    /** {@return a stage that hides unexpected exceptions from callers and logs failures, with the default options} */
    public static RpcInterceptor createErrorHandlerInterceptor() {
        return createErrorHandlerInterceptor(options -> {});
    }

    /**
     * {@return a stage that hides unexpected exceptions from callers and logs failures}
     *
     * @param options changes the default options
     */
    public static RpcInterceptor createErrorHandlerInterceptor(Consumer<? super ErrorHandlerOptions.Builder> options) {
        return of(new ErrorHandlerPolicy(
                configure(ErrorHandlerOptions.builder(), options).build()));
    }

    /** {@return a stage that limits the duration of a call, with the default options} */
    public static RpcInterceptor createTimeoutInterceptor() {
        return createTimeoutInterceptor(options -> {});
    }

    /**
     * {@return a stage that limits the duration of a call}
     *
     * @param options changes the default options
     */
    public static RpcInterceptor createTimeoutInterceptor(Consumer<? super TimeoutOptions.Builder> options) {
        return of(new TimeoutPolicy(configure(TimeoutOptions.builder(), options).build()));
    }

    /** {@return a stage that limits the number of calls in flight and in its queue, with the default options} */
    public static RpcInterceptor createBulkheadInterceptor() {
        return createBulkheadInterceptor(options -> {});
    }

    /**
     * {@return a stage that limits the number of calls in flight and in its queue}
     *
     * @param options changes the default options
     */
    public static RpcInterceptor createBulkheadInterceptor(Consumer<? super BulkheadOptions.Builder> options) {
        return of(
                new BulkheadPolicy(configure(BulkheadOptions.builder(), options).build(), "*"));
    }

    /** {@return a stage that stops calling a method that keeps failing, with the default options} */
    public static RpcInterceptor createCircuitBreakerInterceptor() {
        return createCircuitBreakerInterceptor(options -> {});
    }

    /**
     * {@return a stage that stops calling a method that keeps failing}
     *
     * @param options changes the default options
     */
    public static RpcInterceptor createCircuitBreakerInterceptor(
            Consumer<? super CircuitBreakerOptions.Builder> options) {
        return of(new CircuitBreakerPolicy(
                configure(CircuitBreakerOptions.builder(), options).build()));
    }

    /** {@return a stage that retries failed calls, with the default options} On a server, it reruns the handler. */
    public static RpcInterceptor createRetryInterceptor() {
        return createRetryInterceptor(options -> {});
    }

    /**
     * {@return a stage that retries failed calls} On a server, it reruns the handler.
     *
     * @param options changes the default options
     */
    public static RpcInterceptor createRetryInterceptor(Consumer<? super RetryOptions.Builder> options) {
        return of(RetryInfos.policy(configure(RetryOptions.builder(), options).build()));
    }

    /**
     * {@return a stage that replaces a failure with a fallback response}
     *
     * @param options sets a handler, and any other options
     */
    public static RpcInterceptor createFallbackInterceptor(Consumer<? super FallbackOptions.Builder> options) {
        return of(
                new FallbackPolicy(configure(FallbackOptions.builder(), options).build()));
    }

    /** {@return a stage that checks messages against their protovalidate rules, with the default options} */
    public static RpcInterceptor createValidationInterceptor() {
        return createValidationInterceptor(options -> {});
    }

    /**
     * {@return a stage that checks messages against their protovalidate rules}
     *
     * @param options changes the default options
     */
    public static RpcInterceptor createValidationInterceptor(Consumer<? super ValidationOptions.Builder> options) {
        return of(new ValidationPolicy(
                configure(ValidationOptions.builder(), options).build()));
    }

    /** {@return a stage that supports JSON as a wire format, with the default options} */
    public static RpcInterceptor createSerializerInterceptor() {
        return createSerializerInterceptor(options -> {});
    }

    /**
     * {@return a stage that supports JSON as a wire format}
     *
     * @param options changes the default options
     */
    public static RpcInterceptor createSerializerInterceptor(Consumer<? super SerializerOptions.Builder> options) {
        return of(new SerializerPolicy(
                configure(SerializerOptions.builder(), options).build()));
    }

    /** {@return a stage that logs one line for each call, with the default options} */
    public static RpcInterceptor createLoggerInterceptor() {
        return createLoggerInterceptor(options -> {});
    }

    /**
     * {@return a stage that logs one line for each call}
     *
     * @param options changes the default options
     */
    public static RpcInterceptor createLoggerInterceptor(Consumer<? super LoggerOptions.Builder> options) {
        return of(new LoggerPolicy(configure(LoggerOptions.builder(), options).build()));
    }

    /**
     * {@return a cache for unary methods that are marked NO_SIDE_EFFECTS, with the default options} Authentication must
     * run before it.
     */
    public static CacheInterceptor createCacheInterceptor() {
        return createCacheInterceptor(options -> {});
    }

    /**
     * {@return a cache for unary methods} Authentication must run before it.
     *
     * @param options changes the default options
     */
    public static CacheInterceptor createCacheInterceptor(Consumer<? super CacheOptions.Builder> options) {
        return new CacheChain(
                new CachePolicy(configure(CacheOptions.builder(), options).build()));
    }

    /**
     * {@return a stage that refuses calls above a rate, and tells the callers when to retry} Health checks and
     * reflection are exempt, unless the stage is in a method filter under a pattern that names their service.
     *
     * @param options sets the limit, and any other options
     */
    public static RpcInterceptor createRateLimitInterceptor(Consumer<? super RateLimitOptions.Builder> options) {
        return of(new RateLimitPolicy(
                configure(RateLimitOptions.builder(), options).build()));
    }

    /**
     * {@return a stage that sends a second attempt when a client's idempotent unary call is slow, with the default
     * options}
     */
    public static RpcInterceptor createHedgeInterceptor() {
        return createHedgeInterceptor(defaults -> {});
    }

    /**
     * {@return a stage that sends a second attempt when a client's idempotent unary call is slow}
     *
     * @param options changes the default options
     */
    public static RpcInterceptor createHedgeInterceptor(Consumer<? super HedgeOptions.Builder> options) {
        return of(new HedgePolicy(configure(HedgeOptions.builder(), options).build(), "*", StateRegistry.NONE));
    }

    /**
     * {@return a stage that delays or fails a fraction of the calls on purpose, and logs a warning about that}
     *
     * @param options sets a status or a delay
     */
    public static RpcInterceptor createFaultInterceptor(Consumer<? super FaultOptions.Builder> options) {
        return of(new FaultPolicy(configure(FaultOptions.builder(), options).build(), Environment.current()));
    }

    /**
     * {@return an interceptor from one function, which runs for every kind of call}
     *
     * @param function handles each call
     */
    public static RpcInterceptor createInterceptor(CallInterceptor function) {
        MinimumVersions.check();
        return of(new CustomPolicy(Require.present("The interceptor's function", function)));
    }

    /**
     * Joins interceptors so that the first one runs first, whereas grpc-java's {@code intercept} runs the last one
     * first.
     *
     * @param outermostFirst the interceptors
     * @return one interceptor, which wraps a call once
     */
    public static RpcInterceptor chain(RpcInterceptor... outermostFirst) {
        List<RpcInterceptor> parts = Stream.of(Require.present("chain's interceptors", outermostFirst))
                .map(part -> Require.present("An interceptor of a chain", part))
                .toList();
        List<RpcInterceptor> joined = Chain.join(parts, RpcInterceptor.class);
        return joined.size() == 1 ? joined.get(0) : new NestedInterceptors(joined);
    }

    /**
     * Selects server interceptors, Ballast's or any others, by method. The interceptors of all matching keys run:
     * {@code *}, then {@code pkg.Service/*}, then {@code pkg.Service/Method}, each list in its order. A key may exclude
     * narrower patterns, as in {@code "* !grpc.health.v1.Health/* !auth.v1.AuthService/Login"}.
     *
     * @param filter the interceptors for each key
     * @return the interceptor
     */
    public static ServerInterceptor createMethodFilterInterceptor(
            Map<String, ? extends List<? extends ServerInterceptor>> filter) {
        return MethodFilters.server(filter);
    }

    /**
     * As {@link #createMethodFilterInterceptor}, for a client.
     *
     * @param filter the interceptors for each key
     * @return the interceptor
     */
    public static ClientInterceptor createClientMethodFilterInterceptor(
            Map<String, ? extends List<? extends ClientInterceptor>> filter) {
        return MethodFilters.client(filter);
    }

    /**
     * Checks that every pattern and exclusion matches a method. A misspelled pattern would otherwise leave its methods
     * unprotected.
     *
     * @param patterns a filter's keys, or the patterns of {@code forMethods}
     * @param services all services of the server, as {@link BindableService}, {@link ServerServiceDefinition} or
     *     {@link ServiceDescriptor}
     * @throws IllegalArgumentException naming each pattern that matches nothing, and the nearest real name
     */
    public static void checkPatterns(Collection<String> patterns, Collection<?> services) {
        PatternCheck.check(
                Require.present("checkPatterns' patterns", patterns),
                Require.present("checkPatterns' services", services).stream()
                        .flatMap(service -> descriptorOf(service).getMethods().stream())
                        .map(MethodDescriptor::getFullMethodName)
                        .toList());
    }

    /**
     * As {@link #checkPatterns(Collection, Collection)}.
     *
     * @param patterns a filter's keys, or the patterns of {@code forMethods}
     * @param services all services of the server
     */
    public static void checkPatterns(Collection<String> patterns, BindableService... services) {
        checkPatterns(patterns, Arrays.asList(services));
    }

    /**
     * Creates a service that forwards every call to the same service on a channel.
     *
     * @param service the service to serve, as generated code describes it
     * @param channel the upstream, which the proxy never closes
     * @return the service, to add to a server
     */
    public static ServerServiceDefinition createProxy(ServiceDescriptor service, Channel channel) {
        return createProxy(service, channel, options -> {});
    }

    /**
     * Creates a service that forwards every call to a channel.
     *
     * @param service the service to serve, as generated code describes it
     * @param channel the upstream, which the proxy never closes
     * @param options sets the options
     * @return the service, to add to a server
     * @throws IllegalArgumentException if a method or a message type does not match the upstream service's
     */
    public static ServerServiceDefinition createProxy(
            ServiceDescriptor service, Channel channel, Consumer<ProxyOptions.Builder> options) {
        return ProxyService.of(
                service, channel, configure(ProxyOptions.builder(), options).build());
    }

    /**
     * As {@link #createProxy(ServiceDescriptor, Channel)}, without generated classes. Interceptors see each message as
     * a {@link com.google.protobuf.DynamicMessage}.
     *
     * @param service the service to serve, as from {@link #readService}
     * @param channel the upstream, which the proxy never closes
     * @return the service, to add to a server
     */
    public static ServerServiceDefinition createProxy(Descriptors.ServiceDescriptor service, Channel channel) {
        return createProxy(service, channel, options -> {});
    }

    /**
     * As {@link #createProxy(ServiceDescriptor, Channel, Consumer)}, without generated classes.
     *
     * @param service the service to serve, as from {@link #readService}
     * @param channel the upstream, which the proxy never closes
     * @param options sets the options
     * @return the service, to add to a server
     */
    public static ServerServiceDefinition createProxy(
            Descriptors.ServiceDescriptor service, Channel channel, Consumer<ProxyOptions.Builder> options) {
        return createProxy(DynamicService.describe(Require.present("proxy.service", service)), channel, options);
    }

    /**
     * Reads a service for a proxy from a descriptor set, with its validation rules and other options.
     *
     * @param descriptorSet what {@code buf build -o} or {@code protoc --include_imports -o} writes
     * @param serviceName the name with its package, such as {@code greet.v1.GreetService}
     * @return the service
     * @throws IllegalArgumentException if the set is unreadable, or lacks the service or a file that it imports
     */
    public static Descriptors.ServiceDescriptor readService(byte[] descriptorSet, String serviceName) {
        MinimumVersions.check();
        return DescriptorSet.readService(descriptorSet, serviceName);
    }

    private static ServiceDescriptor descriptorOf(Object service) {
        Object bound = service instanceof BindableService bindable ? bindable.bindService() : service;
        Object described =
                bound instanceof ServerServiceDefinition definition ? definition.getServiceDescriptor() : bound;
        if (described instanceof ServiceDescriptor descriptor) {
            return descriptor;
        }
        throw Require.invalid("A service", "a BindableService, ServerServiceDefinition or ServiceDescriptor", service);
    }

    private static <B> B configure(B builder, Consumer<? super B> options) {
        MinimumVersions.check();
        Require.present("options", options).accept(builder);
        return builder;
    }

    private static RpcInterceptor of(Policy policy) {
        policy.activate();
        return new Chain(List.of(policy), Environment.current());
    }
}
