package dev.ballast.examples.docs;

import static dev.ballast.examples.catalog.v1.CatalogServiceGrpc.getDeleteItemMethod;
import static dev.ballast.examples.catalog.v1.CatalogServiceGrpc.getGetItemMethod;
import static dev.ballast.examples.catalog.v1.CatalogServiceGrpc.getPutItemMethod;
import static dev.ballast.grpc.Interceptors.chain;
import static dev.ballast.grpc.Interceptors.createCacheInterceptor;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;

import dev.ballast.examples.catalog.v1.CatalogServiceGrpc;
import dev.ballast.examples.catalog.v1.GetItemRequest;
import dev.ballast.grpc.CacheInterceptor;
import io.grpc.Channel;
import java.time.Duration;

/** The snippets of docs/cache.md. */
final class CacheExamples {
    final CacheInterceptor cache;
    final Channel cached;

    CacheExamples(Channel channel) {
        CacheInterceptor cache = createCacheInterceptor(c -> c.staleTime(Duration.ofMinutes(1))
                .staleIfError(Duration.ofHours(1))
                .sets(getPutItemMethod(), getGetItemMethod(), item -> itemRequest(item.getId()), item -> item)
                .invalidates(getDeleteItemMethod(), "catalog.v1.CatalogService/*"));
        Channel cached = chain(cache, createDefaultInterceptors()).wrap(channel);
        this.cache = cache;
        this.cached = cached;
    }

    void invalidate() {
        cache.invalidate(getGetItemMethod(), itemRequest("42"));
        cache.invalidate(getGetItemMethod());
        cache.invalidate(CatalogServiceGrpc.getServiceDescriptor());
    }

    static GetItemRequest itemRequest(String id) {
        return GetItemRequest.newBuilder().setId(id).build();
    }
}
