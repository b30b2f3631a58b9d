package dev.ballast.grpc;

import dev.ballast.core.internal.option.Require;
import dev.ballast.core.internal.pattern.MethodPattern;
import dev.ballast.core.internal.time.Environment;
import dev.ballast.grpc.internal.stage.cache.CachePolicy;
import io.grpc.MethodDescriptor;
import io.grpc.ServiceDescriptor;
import java.util.List;

/** The cache interceptor. It is a {@link Chain}, so that it can be merged with adjacent chains. */
final class CacheChain extends Chain implements CacheInterceptor {
    private final CachePolicy cache;

    CacheChain(CachePolicy cache) {
        super(List.of(cache), Environment.current());
        this.cache = cache;
    }

    @Override
    public void invalidate(ServiceDescriptor service) {
        cache.invalidate(new MethodPattern(service.getName() + "/*"));
    }

    @Override
    public void invalidate(MethodDescriptor<?, ?> method) {
        cache.invalidate(new MethodPattern(method.getFullMethodName()));
    }

    @Override
    public <Q> void invalidate(MethodDescriptor<Q, ?> method, Q request) {
        cache.invalidate(method.getFullMethodName(), Require.present("invalidate's request", request));
    }
}
