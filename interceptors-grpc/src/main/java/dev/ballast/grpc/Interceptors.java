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
import dev.ballast.grpc.internal.chain.Installation;
import dev.ballast.grpc.internal.chain.ReloadablePolicy;
import dev.ballast.grpc.internal.descriptor.DescriptorSet;
import dev.ballast.grpc.internal.descriptor.DynamicService;
import dev.ballast.grpc.internal.library.Floors;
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
 * Creates Ballast's interceptors. A bad option or pattern fails here, with an {@link IllegalArgumentException} that
 * gives its name, its value and what is allowed. Nothing needs closing.
 */
public final class Interceptors {
    private Interceptors() {}

    /**
     * Creates the default chain: errorHandler, timeout, bulkhead, circuitBreaker, retry, fallback, validation and
     * serializer.
     *
     * @return the interceptor, with the default options
     */
    public static RpcInterceptor createDefaultInterceptors() {
        return createDefaultInterceptors(options -> {});
    }

    /**
     * Creates the default chain: errorHandler, timeout, bulkhead, circuitBreaker, retry, fallback, validation and
     * serializer.
     *
     * @param options changes the default options
     * @return the interceptor
     */
    public static RpcInterceptor createDefaultInterceptors(Consumer<? super DefaultChainOptions.Builder> options) {
        return of(new DefaultChainPolicy(
                edited(DefaultChainOptions.builder(), options).build()));
    }

    /**
     * Creates the chain that needs no numbers. It is the default chain, except that a server has a bulkhead that finds
     * its own limit and neither breaker nor retry, and a client has an adaptive breaker and retry and no bulkhead.
     *
     * @return the interceptor, with the default options
     */
    public static RpcInterceptor createAdaptiveInterceptors() {
        return createAdaptiveInterceptors(options -> {});
    }

    /**
     * Creates the chain that needs no numbers, as {@link #createAdaptiveInterceptors()}.
     *
     * @param options changes the default options
     * @return the interceptor
     */
    public static RpcInterceptor createAdaptiveInterceptors(Consumer<? super DefaultChainOptions.Builder> options) {
        return createDefaultInterceptors(chain -> edited(chain.adaptive(true), options));
    }

    /**
     * Creates the default chain with options that can change while it serves.
     *
     * @param options changes the default options; {@code adaptive(true)} gives the adaptive chain
     * @return the interceptor
     */
    public static ReloadableInterceptor createReloadableInterceptors(
            Consumer<? super DefaultChainOptions.Builder> options) {
        return new ReloadableChain(new ReloadablePolicy(
                edited(DefaultChainOptions.builder(), options).build(), Environment.current(), Installation.BY_HAND));
    }

    /**
     * Creates a stage that hides unexpected exceptions from callers and logs failures.
     *
     * @return the interceptor, with the default options
     */
    public static RpcInterceptor createErrorHandlerInterceptor() {
        return createErrorHandlerInterceptor(options -> {});
    }

    /**
     * Creates a stage that hides unexpected exceptions from callers and logs failures.
     *
     * @param options changes the default options
     * @return the interceptor
     */
    public static RpcInterceptor createErrorHandlerInterceptor(Consumer<? super ErrorHandlerOptions.Builder> options) {
        return of(new ErrorHandlerPolicy(
                edited(ErrorHandlerOptions.builder(), options).build()));
    }

    /**
     * Creates a stage that limits the time of a call.
     *
     * @return the interceptor, with the default options
     */
    public static RpcInterceptor createTimeoutInterceptor() {
        return createTimeoutInterceptor(options -> {});
    }

    /**
     * Creates a stage that limits the time of a call.
     *
     * @param options changes the default options
     * @return the interceptor
     */
    public static RpcInterceptor createTimeoutInterceptor(Consumer<? super TimeoutOptions.Builder> options) {
        return of(new TimeoutPolicy(edited(TimeoutOptions.builder(), options).build()));
    }

    /**
     * Creates a stage that limits the calls that run and wait.
     *
     * @return the interceptor, with the default options
     */
    public static RpcInterceptor createBulkheadInterceptor() {
        return createBulkheadInterceptor(options -> {});
    }

    /**
     * Creates a stage that limits the calls that run and wait.
     *
     * @param options changes the default options
     * @return the interceptor
     */
    public static RpcInterceptor createBulkheadInterceptor(Consumer<? super BulkheadOptions.Builder> options) {
        return of(new BulkheadPolicy(edited(BulkheadOptions.builder(), options).build(), "*"));
    }

    /**
     * Creates a stage that stops calling a method that keeps failing.
     *
     * @return the interceptor, with the default options
     */
    public static RpcInterceptor createCircuitBreakerInterceptor() {
        return createCircuitBreakerInterceptor(options -> {});
    }

    /**
     * Creates a stage that stops calling a method that keeps failing.
     *
     * @param options changes the default options
     * @return the interceptor
     */
    public static RpcInterceptor createCircuitBreakerInterceptor(
            Consumer<? super CircuitBreakerOptions.Builder> options) {
        return of(new CircuitBreakerPolicy(
                edited(CircuitBreakerOptions.builder(), options).build()));
    }

    /**
     * Creates a stage that tries failed calls again; on a server, that runs the handler again.
     *
     * @return the interceptor, with the default options
     */
    public static RpcInterceptor createRetryInterceptor() {
        return createRetryInterceptor(options -> {});
    }

    /**
     * Creates a stage that tries failed calls again; on a server, that runs the handler again.
     *
     * @param options changes the default options
     * @return the interceptor
     */
    public static RpcInterceptor createRetryInterceptor(Consumer<? super RetryOptions.Builder> options) {
        return of(RetryInfos.policy(edited(RetryOptions.builder(), options).build()));
    }

    /**
     * Creates a stage that answers in place of a failure.
     *
     * @param options sets a handler, and any other options
     * @return the interceptor
     */
    public static RpcInterceptor createFallbackInterceptor(Consumer<? super FallbackOptions.Builder> options) {
        return of(new FallbackPolicy(edited(FallbackOptions.builder(), options).build()));
    }

    /**
     * Creates a stage that checks messages against their protovalidate rules.
     *
     * @return the interceptor, with the default options
     */
    public static RpcInterceptor createValidationInterceptor() {
        return createValidationInterceptor(options -> {});
    }

    /**
     * Creates a stage that checks messages against their protovalidate rules.
     *
     * @param options changes the default options
     * @return the interceptor
     */
    public static RpcInterceptor createValidationInterceptor(Consumer<? super ValidationOptions.Builder> options) {
        return of(new ValidationPolicy(
                edited(ValidationOptions.builder(), options).build()));
    }

    /**
     * Creates a stage that speaks JSON on the wire.
     *
     * @return the interceptor, with the default options
     */
    public static RpcInterceptor createSerializerInterceptor() {
        return createSerializerInterceptor(options -> {});
    }

    /**
     * Creates a stage that speaks JSON on the wire.
     *
     * @param options changes the default options
     * @return the interceptor
     */
    public static RpcInterceptor createSerializerInterceptor(Consumer<? super SerializerOptions.Builder> options) {
        return of(new SerializerPolicy(
                edited(SerializerOptions.builder(), options).build()));
    }

    /**
     * Creates a stage that logs one line for each call.
     *
     * @return the interceptor, with the default options
     */
    public static RpcInterceptor createLoggerInterceptor() {
        return createLoggerInterceptor(options -> {});
    }

    /**
     * Creates a stage that logs one line for each call.
     *
     * @param options changes the default options
     * @return the interceptor
     */
    public static RpcInterceptor createLoggerInterceptor(Consumer<? super LoggerOptions.Builder> options) {
        return of(new LoggerPolicy(edited(LoggerOptions.builder(), options).build()));
    }

    /**
     * Creates a cache for unary methods that are marked NO_SIDE_EFFECTS. Authentication must stand outside it.
     *
     * @return the cache, with the default options
     */
    public static CacheInterceptor createCacheInterceptor() {
        return createCacheInterceptor(options -> {});
    }

    /**
     * Creates a cache for unary methods. Authentication must stand outside it.
     *
     * @param options changes the default options
     * @return the cache
     */
    public static CacheInterceptor createCacheInterceptor(Consumer<? super CacheOptions.Builder> options) {
        return new CacheChain(
                new CachePolicy(edited(CacheOptions.builder(), options).build()));
    }

    /**
     * Creates a stage that refuses the calls beyond a rate, and tells their callers when to come back. It spares
     * health checks and reflection, unless it stands in a method filter under a pattern that names their service.
     *
     * @param options sets the limit, and any other options
     * @return the interceptor
     */
    public static RpcInterceptor createRateLimitInterceptor(Consumer<? super RateLimitOptions.Builder> options) {
        return of(
                new RateLimitPolicy(edited(RateLimitOptions.builder(), options).build()));
    }

    /**
     * Creates a stage that sends a second attempt beside a client's slow one, for idempotent unary methods.
     *
     * @return the interceptor
     */
    public static RpcInterceptor createHedgeInterceptor() {
        return createHedgeInterceptor(defaults -> {});
    }

    /**
     * As {@link #createHedgeInterceptor()}.
     *
     * @param options changes the default options
     * @return the interceptor
     */
    public static RpcInterceptor createHedgeInterceptor(Consumer<? super HedgeOptions.Builder> options) {
        return of(new HedgePolicy(edited(HedgeOptions.builder(), options).build(), "*", StateRegistry.NONE));
    }

    /**
     * Creates a stage that delays or fails a share of the calls on purpose, and logs a warning that it does.
     *
     * @param options sets a status or a delay
     * @return the interceptor
     */
    public static RpcInterceptor createFaultInterceptor(Consumer<? super FaultOptions.Builder> options) {
        return of(new FaultPolicy(edited(FaultOptions.builder(), options).build(), Environment.current()));
    }

    /**
     * Makes an interceptor of one function, which runs for every kind of call.
     *
     * @param function decides each call
     * @return the interceptor
     */
    public static RpcInterceptor createInterceptor(CallInterceptor function) {
        Floors.check();
        return of(new CustomPolicy(Require.present("The interceptor's function", function)));
    }

    /**
     * Joins interceptors in reading order, whereas grpc-java's {@code intercept} runs the last one first.
     *
     * @param outermostFirst the interceptors
     * @return one interceptor, which wraps a call once
     */
    public static RpcInterceptor chain(RpcInterceptor... outermostFirst) {
        List<RpcInterceptor> parts = Stream.of(Require.present("chain's interceptors", outermostFirst))
                .map(part -> Require.present("An interceptor of a chain", part))
                .toList();
        List<RpcInterceptor> joined = Chain.join(parts, RpcInterceptor.class);
        return joined.size() == 1 ? joined.get(0) : new Nested(joined);
    }

    /**
     * Routes anybody's server interceptors by method. All keys that match a call run: {@code *}, then
     * {@code pkg.Service/*}, then {@code pkg.Service/Method}, each list in its order. A key may leave out narrower
     * patterns, as in {@code "* !grpc.health.v1.Health/* !auth.v1.AuthService/Login"}.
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
     * Checks that every pattern and exclusion matches a method. One that matches none guards nothing.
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
                service, channel, edited(ProxyOptions.builder(), options).build());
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
        Floors.check();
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

    private static <B> B edited(B builder, Consumer<? super B> options) {
        Floors.check();
        Require.present("options", options).accept(builder);
        return builder;
    }

    private static RpcInterceptor of(Policy policy) {
        policy.takeOver();
        return new Chain(List.of(policy), Environment.current());
    }
}
