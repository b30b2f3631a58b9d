/** Makes Armeria's calls behave as grpc-java's do, which is what the adapters expect. */
@NullMarked
package dev.ballast.armeria.internal.adapter.runtime;

import org.jspecify.annotations.NullMarked;
